# Alerts for boards that run batteryd with --sysfs, from node_exporter's power supply metrics.
# Add this file to rule_files in prometheus.yml.
groups:
  - name: batteryd
    rules:
      - alert: OnBattery
        expr: max without (power_supply) (node_power_supply_online{power_supply=~"AC[0-9]*"}) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no external power"

      - alert: BatteryLow
        expr: >
          node_power_supply_capacity{power_supply=~"BAT[0-9]+"} <= 20
          and on (job, instance, power_supply) node_power_supply_info{status="Discharging"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is down to {{ $value }}% and discharging"

      - alert: BatteryUnhealthy
        expr: >
          max by (job, instance, power_supply, health)
          (node_power_supply_info{power_supply=~"BAT[0-9]+", health!~"Good|No battery|"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The battery of {{ $labels.instance }} reports: {{ $labels.health }}"

      - alert: BatteryMissing
        expr: node_power_supply_present{power_supply=~"BAT[0-9]+"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no battery, or its gauge has never answered"

      - alert: BatteryWorn
        expr: >
          node_power_supply_charge_full{power_supply=~"BAT[0-9]+"}
          / node_power_supply_charge_full_design < 0.8
        for: 1d
        labels: {severity: info}
        annotations:
          summary: >-
            The battery of {{ $labels.instance }} holds {{ $value | humanizePercentage }}
            of its design capacity

      - alert: BatterydGone
        expr: >
          last_over_time(node_power_supply_present{power_supply=~"BAT[0-9]+"}[1d])
          unless node_power_supply_present
          and on (job, instance) up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is up, but no longer shows its battery"
