# SPDX-License-Identifier: MIT
%YAML 1.2
---
$id: http://devicetree.org/schemas/batteryd,battery.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: batteryd's properties on a simple-battery node

maintainers:
  - The batteryd authors <batteryd@example.org>

description:
  These stand beside the standard ones. Voltages and resistances are those of all the series cells
  together. `batteryd fit` writes the last three, with an OCV table.

select:
  properties:
    compatible:
      contains:
        const: simple-battery
  required:
    - compatible

properties:
  batteryd,series-cells:
    description: How many cells are in series. By default, what the maximum voltage implies.
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 16

  batteryd,cell-type:
    description: The anode. A silicon cell takes the cutoffs whose names end in _si.
    $ref: /schemas/types.yaml#/definitions/string
    enum: [graphite, silicon]
    default: graphite

  batteryd,slow-capacity-microamp-hours:
    description: The charge from 100 to 0 percent of the OCV table, as measured.
    minimum: 10000

  batteryd,resistance-table:
    description:
      Resistance by temperature and charge. After a step in the load the voltage moves at once, and
      then relaxes with time constants of 10, 100 and 1000 seconds.
    $ref: /schemas/types.yaml#/definitions/int32-matrix
    items:
      items:
        - description: Degrees Celsius
          minimum: -60
          maximum: 120
        - description: Percent of the charge
          minimum: 0
          maximum: 100
        - description: Micro-ohms, at once
          minimum: 1
        - description: Micro-ohms, over 10 s
          minimum: 1
        - description: Micro-ohms, over 100 s
          minimum: 1
        - description: Micro-ohms, over 1000 s
          minimum: 1

  batteryd,relaxation-bend-microvolt:
    description:
      The slowest relaxation's drop is this times asinh(resistance times current over this), so
      that past this voltage it grows more slowly than the current. By default 40 mV a cell.
    minimum: 1000

additionalProperties: true
