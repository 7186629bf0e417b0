"""Who follows whom, less what any file undoes: unfollows, and accounts that are gone."""

# Needs the views and tables of `merge_parts`.
FOLLOWS = """
create or replace temp view follows as
with made as (
    select detail->>'follow_id' as follow_id, detail->>'user_id' as user_id,
        detail->>'followed_user_id' as followed_user_id,
        make_timestamp((detail->>'seconds')::bigint * 1000000) as created_at
    from (from events where kind = 'follow')
)
select user_id, followed_user_id, min(created_at) as created_at
from made
anti join (from events where kind = 'deleted') on detail = follow_id
anti join hidden as follower on follower.user_id = made.user_id
anti join hidden as followed on followed.user_id = followed_user_id
where user_id != followed_user_id group by all
"""
