CREATE OR REPLACE VIEW ridedb.fixed_groups AS
SELECT member.run_id, (member.facts->>'group')::int AS group_number, matches.person
FROM ridedb_internal.run_details AS member
JOIN ridedb.matches USING (run_id, trip)
WHERE member.kind = 'fixed_group';

SELECT ridedb_internal.describe_view(
    'ridedb.fixed_groups', 'A person who shares in a run of match trips --fixed-groups.', $$
    run_id: The run.
    group_number: Their group, counted from 1 in each run.
    person: The person.
$$);
