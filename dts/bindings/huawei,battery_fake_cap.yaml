# SPDX-License-Identifier: MIT
# Generated from batteryd/model/settings.py by `python tests/board/generated.py`.
%YAML 1.2
---
$id: http://devicetree.org/schemas/huawei,battery_fake_cap.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Overrides of the shown percentage

maintainers:
  - The batteryd authors <batteryd@example.org>

properties:
  compatible:
    const: huawei,battery_fake_cap

  fake_src_support:
    description: "Overrides in use: 0 forbidden silicon cell, 1 emergency mode."
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 1
    maxItems: 2
    items:
      minimum: 0
      maximum: 1

  start_work_wait_time:
    description: "Overrides begin this late. In ms."
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0
    maximum: 86400000
    default: 0

required:
  - compatible

additionalProperties: false
