name: ap_platform
profile: ap_platform
config-version: 2

flags:
  send_anonymous_usage_stats: false
  use_colors: false

models:
  ap_platform:
    +materialized: table
    staging:
      +materialized: view
    marts:
      # These grow with the number of users.
      user_stances: { +materialized: parquet }
      transitions: { +materialized: parquet }
      tweet_counts: { +materialized: parquet }
