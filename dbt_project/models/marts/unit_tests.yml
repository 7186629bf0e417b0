version: 2

unit_tests:
  - name: exposures_match_the_papers_example
    description: >
      Without the user, the in-group splits 70/30 and the out-group 7/3, in users and in tweets.
    model: exposures
    given:
      - input: ref('int_egos')
        format: csv
        rows: |
          issue,population,interval,ideology_group,stance,n_favor,n_against
          masks,all,0,blue,1,3,1
      - input: ref('int_neighbours')
        format: csv
        rows: |
          issue,population,interval,ideology_group,n_users,net_users,n_tweets,net_tweets
          masks,all,0,blue,101,41,104,42
          masks,all,0,red,10,4,10,4
    expect:
      format: sql
      rows: |
        select 'masks' as issue, 'all' as population, exposure, 0 as "interval",
          'blue' as ideology_group, 1 as stance, 3 as n_favor, 1 as n_against,
          in_exposure, out_exposure
        from (values
          ('degree', 40 / 110, 4 / 110), ('tweets', 40 / 110, 4 / 110), ('fraction', 4 / 10, 4 / 10)
        ) as expected (exposure, in_exposure, out_exposure)

  - name: a_tie_is_against_and_neutral_or_unsure_tweets_give_no_stance
    model: user_stances
    given:
      - input: ref('stg_settings')
        rows: [{ start_date: 2020-01-21, interval_days: 15, include_retweets: false }]
      - input: ref('stg_users')
        rows: [{ user_id: tied }, { user_id: quiet }, { user_id: edge }]
      - input: ref('stg_tweet_stances')
        format: csv
        rows: |
          issue,user_id,created_at,is_retweet,tweet_stance,takes_side
          masks,tied,2020-01-21 00:00:00,false,favor,true
          masks,tied,2020-01-22 00:00:00,false,against,true
          masks,tied,2020-01-23 00:00:00,true,favor,true
          masks,quiet,2020-01-22 00:00:00,false,neutral,false
          masks,quiet,2020-01-23 00:00:00,false,favor,false
          masks,edge,2020-02-04 23:59:59,false,favor,true
          masks,edge,2020-02-04 10:00:00,false,neutral,false
          masks,edge,2020-02-05 00:00:00,false,against,true
    expect:
      format: csv
      rows: |
        user_id,interval,stance
        tied,0,0
        edge,0,1
        edge,1,0

  - name: transitions_never_cross_a_gap
    model: transitions
    given:
      - input: ref('user_stances')
        format: csv
        rows: |
          issue,user_id,interval,stance,ideology_group
          masks,a,0,1,red
          masks,a,1,0,red
          masks,a,3,0,red
          lockdowns,a,2,0,red
          masks,ungrouped,0,1,
          masks,ungrouped,1,1,
    expect:
      rows: [{ issue: masks, user_id: a, interval: 0, stance: 1, has_switched: true }]

  - name: the_last_interval_is_marked_partial
    model: intervals
    given:
      - input: ref('stg_settings')
        rows: [{ start_date: 2020-01-21, end_date: 2020-02-06, interval_days: 15 }]
      - input: ref('stg_daily_activity')
        rows: []
    expect:
      format: csv
      rows: |
        interval,interval_start,interval_end,is_partial
        0,2020-01-21,2020-02-05,false
        1,2020-02-05,2020-02-06,true
