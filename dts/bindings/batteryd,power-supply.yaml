# SPDX-License-Identifier: MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/batteryd,power-supply.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: A battery that a kernel driver reads, as the gauge

maintainers:
  - The batteryd authors <batteryd@example.org>

allOf:
  - $ref: batteryd,gauge.yaml#

properties:
  compatible:
    const: batteryd,power-supply

  batteryd,supply-name:
    description: Its name in /sys/class/power_supply.
    $ref: /schemas/types.yaml#/definitions/string
    pattern: ^[^/]+$

  monitored-battery:
    description: The simple-battery node.
    $ref: /schemas/types.yaml#/definitions/phandle

  power-supplies:
    description: What feeds the battery.
    $ref: /schemas/types.yaml#/definitions/phandle-array

required:
  - compatible
  - batteryd,supply-name

unevaluatedProperties: false
