version: 2

# Columns are described once, in ap_platform/warehouse/dictionary.toml.
models:
  - name: intervals
    description: The study's half-open intervals, in UTC. One row per interval.
  - name: interval_coverage
    description: How much was collected, to show gaps. One row per interval.
  - name: tweet_counts
    description: Tweets on any topic. One row per user and interval with a tweet.
  - name: user_stances
    description: The panel. One row per issue, user and interval with a tweet that is not neutral.
    columns:
      - name: stance
        data_tests:
          - accepted_values:
              arguments: { values: [0, 1], quote: false }
  - name: transitions
    description: >
      One row per issue, user and interval, where the user has a group, and a stance in both that
      interval and the next.
  - name: exposures
    description: >
      Exposure to stance 1 on the complete graph. One row per issue, population, definition,
      interval and kind of user; it joins to transitions on the columns that they share.
  - name: transition_cells
    description: >
      What the fits read. One row per issue, population, definition, state and set of transitions
      with the same interval, group, stance and exposures.
  - name: stance_shares
    description: Opinion over time. One row per issue, population, interval and group.
