version: 2

# These tables are declared and described in ap_platform/catalog/panel.toml.
models:
  - name: user_stances
    columns:
      - name: stance
        data_tests:
          - accepted_values:
              arguments: { values: [0, 1], quote: false }
