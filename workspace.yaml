# For `dagster dev`. AP_PLATFORM_STUDY names the study folder; the default is ./demo.
load_from:
  - python_module:
      module_name: ap_platform.defs.location
      location_name: ap_platform
