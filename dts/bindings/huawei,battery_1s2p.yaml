# SPDX-License-Identifier: MIT
# Generated from batteryd/model/settings.py by `python tests/board/generated.py`.
%YAML 1.2
---
$id: http://devicetree.org/schemas/huawei,battery_1s2p.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Two cells in parallel

maintainers:
  - The batteryd authors <batteryd@example.org>

properties:
  compatible:
    const: huawei,battery_1s2p

  cap_ratio_0:
    description: "Cell 0's share. Only the ratio counts."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 100000
    default: 50

  cap_ratio_1:
    description: "Cell 1's share."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 100000
    default: 50

  weight_factor_chg_0:
    description: "Cell 0's weight in each voltage band while charging."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 3
    maxItems: 4
    items:
      minimum: 0
      maximum: 100000

  weight_factor_chg_1:
    description: "Cell 1's weight in each voltage band while charging."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 3
    maxItems: 4
    items:
      minimum: 0
      maximum: 100000

  weight_factor_dischg_0:
    description: "Cell 0's weight in each voltage band while not charging."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 3
    maxItems: 4
    items:
      minimum: 0
      maximum: 100000

  weight_factor_dischg_1:
    description: "Cell 1's weight in each voltage band while not charging."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 3
    maxItems: 4
    items:
      minimum: 0
      maximum: 100000

  volt_low_0:
    description: "With three weights: where cell 0's lowest band ends. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4200
    default: 3500

  volt_low_1:
    description: "With three weights: where cell 1's lowest band ends. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4200
    default: 3500

  volt_th_chg:
    description: "With four weights: the upper limits of the first three bands while charging. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 3
    maxItems: 3
    items:
      minimum: 2000
      maximum: 5000

  volt_th_dischg:
    description: "With four weights: the upper limits of the first three bands while not charging. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 3
    maxItems: 3
    items:
      minimum: 2000
      maximum: 5000

  cap_diff_thr:
    description: "A wider gap between the cells is reported. In points."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 100
    default: 5

  vol_type:
    description: "Which voltage is shown: 0 main, 1 the other, 2 highest, 3 lowest, 4 mean."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 4
    default: 0

  temp_type:
    description: "Which temperature is shown: 0 main, 1 the other, 2 highest, 3 lowest, 4 mean."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 4
    default: 0

  cycle_type:
    description: "Which cycle count is shown: 0 main, 1 the other, 2 highest, 3 lowest, 4 mean."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 4
    default: 2

  last_cap_type:
    description: "Accepted and unused."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 4
    default: 0

  volt_low:
    description: "The same for both cells. In mV."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2000
    maximum: 4200

  batteryd,gauges:
    description: The gauges of cell 0 and cell 1.
    $ref: /schemas/types.yaml#/definitions/phandle-array
    minItems: 2
    maxItems: 2
    items:
      maxItems: 1

required:
  - compatible

additionalProperties: false
