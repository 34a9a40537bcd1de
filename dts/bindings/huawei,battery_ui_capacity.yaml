# SPDX-License-Identifier: MIT
# Generated from batteryd/model/settings.py by `python tests/board/generated.py`.
%YAML 1.2
---
$id: http://devicetree.org/schemas/huawei,battery_ui_capacity.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: The shown percentage

maintainers:
  - The batteryd authors <batteryd@example.org>

properties:
  compatible:
    const: huawei,battery_ui_capacity

  soc_at_term:
    description: "The gauge's percentage that is shown as 100. Learned if not given. In %."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 50
    maximum: 100
    default: 100

  ui_cap_zero_offset:
    description: "Taken off after scaling. In points."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 50
    default: 0

  filter_len:
    description: "Updates that the shown percentage is the mean of."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 10
    default: 10

  monitoring_interval_normal:
    description: "Time between updates on battery. In ms."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1000
    maximum: 600000
    default: 10000

  monitoring_interval_charging:
    description: "Time between updates while charging. In ms."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1000
    maximum: 600000
    default: 5000

  monitoring_interval_lowtemp:
    description: "Time between updates below -5 °C. In ms."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1000
    maximum: 600000
    default: 5000

  vth_correct_en:
    description: "Use the voltage floor."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 1
    default: 0

  vth_correct_para:
    description: "The floor: pairs of percent and mV."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 2
    maxItems: 4
    items:
      minimum: 0
      maximum: 5000

  correct_shutdown_soc_en:
    description: "Use early empty."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 1
    default: 0

  shutdown_cap:
    description: "The percentage that early empty goes to. In %."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 50
    default: 1

  shutdown_gap:
    description: "How far above that it applies. In points."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 50
    default: 2

  shutdown_vth:
    description: "The voltage that triggers it. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4300
    default: 3380

  chg_force_full_soc_thld:
    description: "Charging above this becomes full. In %."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 50
    maximum: 100
    default: 95

  chg_force_full_minutes:
    description: "How long that takes. In min."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 1440
    default: 24

  disable_pre_vol_check:
    description: "Let under 2% show at 3450 mV or more."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 1
    default: 0

  soc_monitor_limit:
    description: "A move in a minute that is reported. In points."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 100
    default: 15

  cap_jump_th:
    description: "After a start or sleep, the last percentage holds if closer than this. In points."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 100
    default: 7

  wait_max_time:
    description: "No answer from a gauge for this long is logged as an error. In ms."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 86400000
    default: 120000

required:
  - compatible

additionalProperties: false
