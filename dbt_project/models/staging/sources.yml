version: 2

sources:
  - name: study
    description: Parquet files that the Python assets write.
    config:
      meta:
        external_location: "read_parquet('../tables/{name}.parquet')"
    tables:
      - name: study_settings
      - name: tweet_stances
      - name: users
      - name: daily_activity

models:
  - name: stg_settings
    description: The study's dates and panel settings, in one row.
  - name: stg_tweet_stances
    description: One row per tweet and issue.
  - name: stg_users
    description: One row per user.
    columns:
      - name: user_id
        data_tests: [unique]
  - name: stg_daily_activity
    description: Tweets by user and day. A day can take several rows.
