# SPDX-License-Identifier: MIT
# Generated from batteryd/model/settings.py by `python tests/board/generated.py`.
%YAML 1.2
---
$id: http://devicetree.org/schemas/huawei,battery_fault.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Under-voltage and power-off

maintainers:
  - The batteryd authors <batteryd@example.org>

properties:
  compatible:
    const: huawei,battery_fault

  vol_cutoff_normal:
    description: "The cutoff while awake. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300
    default: 3150

  vol_cutoff_sleep:
    description: "The cutoff while asleep. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300
    default: 3350

  vol_cutoff_low_temp:
    description: "The cutoff at or below -5 °C, if it is lower. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300
    default: 3000

  vol_cutoff_filter_cnt:
    description: "Readings, 1 s apart, that must agree."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 60
    default: 3

  batteryd,shutdown-percent:
    description: "Power off at or below this percentage. -1 is off. In %."
    minimum: -1
    maximum: 99
    default: -1

  batteryd,shutdown-after-s:
    description: "Power off after this long on battery (60 at least). 0 is off. In s."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 31536000
    default: 0

  batteryd,shutdown-temp:
    description: "Power off at or above this temperature. 0 is off. In 0.1 °C."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 1000
    default: 680

  batteryd,sag-s:
    description: "Wait this long for a burst of load to end. 0 never waits. In s."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 600
    default: 45

  batteryd,brownout-mv:
    description: "No burst is waited for under this. 0 is 150 under the cutoff. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 4300
    default: 0

  batteryd,shutdown-silent:
    description: "Power off when a silent gauge's time has run out."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 1
    default: 1

  batteryd,shutdown-deadline-s:
    description: "Force a flat or hot battery's shutdown to its end. 0 is off. In s."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 600
    default: 45

  batteryd,nut-reserve-s:
    description: "Tell NUT's clients to stop this long before a power-off. In s."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 7200
    default: 300

  batteryd,power-control:
    description: "Cut the power, start again and limit the charge, where the UPS can."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 1
    default: 1

  vol_cutoff_normal_si:
    description: "For a silicon cell, in place of vol_cutoff_normal. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300

  vol_cutoff_sleep_si:
    description: "For a silicon cell, in place of vol_cutoff_sleep. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300

  vol_cutoff_low_temp_si:
    description: "For a silicon cell, in place of vol_cutoff_low_temp. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300

  vol_cutoff_filter_cnt_si:
    description: "For a silicon cell, in place of vol_cutoff_filter_cnt."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 60

required:
  - compatible

additionalProperties: false
