# SPDX-License-Identifier: MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/batteryd,mains-supply.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: External power that a kernel driver reads

maintainers:
  - The batteryd authors <batteryd@example.org>

properties:
  compatible:
    const: batteryd,mains-supply

  batteryd,supply-name:
    description: Its name in /sys/class/power_supply.
    $ref: /schemas/types.yaml#/definitions/string
    pattern: ^[^/]+$

required:
  - compatible
  - batteryd,supply-name

additionalProperties: false
