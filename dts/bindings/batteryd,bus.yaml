# SPDX-License-Identifier: MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/batteryd,bus.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: batteryd's property on an I2C bus

maintainers:
  - The batteryd authors <batteryd@example.org>

select: true

properties:
  batteryd,bus-number:
    description: The N of /dev/i2c-N, where neither sysfs nor the aliases can tell.
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 1048575

additionalProperties: true
