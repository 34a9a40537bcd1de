# SPDX-License-Identifier: MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/batteryd,iio-voltage.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: An ADC's voltage channel, as the gauge

maintainers:
  - The batteryd authors <batteryd@example.org>

allOf:
  - $ref: batteryd,gauge.yaml#

properties:
  compatible:
    const: batteryd,iio-voltage

  batteryd,iio-device:
    description: The device's name, as in /sys/bus/iio/devices/*/name.
    $ref: /schemas/types.yaml#/definitions/string
    pattern: ^[^/]+$

  batteryd,iio-channel:
    description: For the file in_voltage2_raw, <2> or "voltage2".
    oneOf:
      - $ref: /schemas/types.yaml#/definitions/uint32
      - $ref: /schemas/types.yaml#/definitions/string

  batteryd,divider:
    description: The divider between the battery and the ADC. Only the ratio counts.
    $ref: /schemas/types.yaml#/definitions/uint32-array
    items:
      - description: The whole resistance.
        minimum: 1
      - description: The part of it that the ADC measures across.
        minimum: 1

  monitored-battery:
    description: The simple-battery node.
    $ref: /schemas/types.yaml#/definitions/phandle

  power-supplies:
    description: What feeds the battery.
    $ref: /schemas/types.yaml#/definitions/phandle-array

required:
  - compatible
  - batteryd,iio-device
  - batteryd,iio-channel

unevaluatedProperties: false
