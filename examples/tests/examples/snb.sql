-- Each file is a table of its own name, with the columns a, b and c if it holds edges.
-- Times are turned into microseconds here, and birthdays into days.
create table message as
  select id, creationDate * 1000 as created, coalesce(content, imageFile) as content from post
  union all select id, creationDate * 1000, content from comment;
create table creator as
  select a as message, b as person from post_hasCreator_person
  union all select a, b from comment_hasCreator_person;
create table reply as
  select a as child, b as parent from comment_replyOf_post
  union all select a, b from comment_replyOf_comment;
create table knows as
  select a, b, c * 1000 as since from person_knows_person
  union all select b, a, c * 1000 from person_knows_person;
create table thread as
  with recursive down(message, post) as (
    select id, id from post
    union all select child, post from down join reply on parent = message)
  select * from down;
create index message_id on message(id);
create index creator_message on creator(message);
create index creator_person on creator(person);
create index reply_parent on reply(parent);
create index knows_a on knows(a, b);
create index thread_message on thread(message);
analyze;

-- read is1
select json_array(firstName, lastName, birthday / 86400000, locationIP, browserUsed, b, gender,
                  creationDate * 1000)
from person join person_isLocatedIn_place on a = id where id = ?1

-- read is2
select json_array(m.id, content, created, post, p.id, firstName, lastName)
from creator mine join message m on m.id = mine.message join thread t on t.message = m.id
join creator first on first.message = post join person p on p.id = first.person
where mine.person = ?1 order by created desc, m.id desc limit 10

-- read is3
select json_array(id, firstName, lastName, since)
from knows join person on id = b where a = ?1 order by since desc, id

-- read is4
select json_array(created, content) from message where id = ?1

-- read is5
select json_array(id, firstName, lastName) from creator join person on id = person where message = ?1

-- read is6
select json_array(f.id, title, p.id, firstName, lastName)
from thread join forum_containerOf_post holds on holds.b = post join forum f on f.id = holds.a
join forum_hasModerator_person runs on runs.a = f.id join person p on p.id = runs.b
where message = ?1

-- read is7
select json_array(m.id, content, created, p.id, firstName, lastName,
  json(iif(exists(select 1 from knows where a = p.id and b = asked.person), 'true', 'false')))
from reply join message m on m.id = child join creator c on c.message = child
join person p on p.id = c.person join creator asked on asked.message = parent
where parent = ?1 order by created desc, p.id

-- read ic1
with recursive reach(id, hops) as (
  select ?1, 0 union select b, hops + 1 from reach join knows on a = id where hops < 3)
select json_array(p.id, lastName, distance, birthday / 86400000, creationDate * 1000, gender,
  browserUsed, locationIP,
  json('["' || replace(email, ';', '","') || '"]'),
  json('["' || replace(language, ';', '","') || '"]'),
  (select name from person_isLocatedIn_place join place on place.id = b where a = p.id),
  json((select json_group_array(json_array(o.name, tie.c, place.name) order by o.name, tie.c)
    from person_studyAt_organisation tie join organisation o on o.id = tie.b
    join organisation_isLocatedIn_place site on site.a = o.id join place on place.id = site.b
    where tie.a = p.id)),
  json((select json_group_array(json_array(o.name, tie.c, place.name) order by o.name, tie.c)
    from person_workAt_organisation tie join organisation o on o.id = tie.b
    join organisation_isLocatedIn_place site on site.a = o.id join place on place.id = site.b
    where tie.a = p.id)))
from (select id, min(hops) as distance from reach group by id) near join person p on p.id = near.id
where p.id != ?1 and firstName = ?2 order by distance, lastName, p.id limit 20

-- read ic2
select json_array(p.id, firstName, lastName, m.id, content, created)
from knows join person p on p.id = b join creator on person = b join message m on m.id = message
where a = ?1 and created < ?2 order by created desc, m.id limit 20

-- read ic9
with circle(id) as (
  select b from knows where a = ?1
  union select far.b from knows near join knows far on far.a = near.b where near.a = ?1)
select json_array(p.id, firstName, lastName, m.id, content, created)
from circle join person p on p.id = circle.id join creator on person = p.id
join message m on m.id = message
where p.id != ?1 and created < ?2 order by created desc, m.id limit 20

-- read ic13
with recursive reach(id, hops) as (
  select ?1, 0 union select b, hops + 1 from reach join knows on a = id where hops < 8)
select json_array(coalesce(min(hops), -1)) from reach where id = ?2
