version: 2

models:
  - name: int_egos
    description: >
      Transitions counted by issue, population, state, interval, group and the user's own tweets.
  - name: int_stance_holders
    description: >
      Users with a stance, counted by issue, population, interval, group and their own tweets.
  - name: int_observations
    description: >
      What the corrected fits read: users counted by issue, population, interval, group, and their
      stance and number of tweets in that interval and the next.
  - name: int_neighbours
    description: >
      Totals of the users who exert influence. One row per issue, population, interval and group.
