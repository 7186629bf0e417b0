# A run copies this project into the study's .work folder, so paths here start one level down.
ap_platform:
  target: build
  outputs:
    build:
      type: duckdb
      path: ../build.duckdb
      threads: 1
      config_options:
        autoinstall_known_extensions: false
      settings:
        TimeZone: UTC
        preserve_insertion_order: false
        # The same as for the default budget, or a first run would parse the project twice.
        memory_limit: "{{ env_var('AP_PLATFORM_DBT_MEMORY', '2400MB') }}"
