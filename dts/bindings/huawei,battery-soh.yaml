# SPDX-License-Identifier: MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/huawei,battery-soh.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Health plug-ins

maintainers:
  - The batteryd authors <batteryd@example.org>

description:
  Without this node every plug-in is on. With it, a built-in one is on only if it is set to 1.

properties:
  compatible:
    const: huawei,battery-soh

  basp:
    description: Ageing. Capacity, cycles and state of health.
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [0, 1]

  iscd:
    description: Internal short circuits.
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [0, 1]

  cfsd:
    description: Sudden failure of a cell.
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [0, 1]

  icm:
    description: Internal resistance.
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [0, 1]

  basp_policy:
    description: The stages of ageing, a row each. Huawei's number strings are read too.
    $ref: /schemas/types.yaml#/definitions/uint32-matrix
    minItems: 1
    maxItems: 32
    items:
      items:
        - description: Level.
        - description: Cycles, times 100.
        - description: Capacity, in percent of the design capacity.
        - description: How much lower to charge directly, in mV.
        - description: How much lower to charge, in mV.
        - description: Charge current, in percent.
        - description: Mode.
        - description: Report number.

required:
  - compatible

# Any other name may turn a plug-in of another package on or off.
additionalProperties: true
