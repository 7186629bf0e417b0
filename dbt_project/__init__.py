"""The dbt project, packaged so that it ships inside the wheel."""
