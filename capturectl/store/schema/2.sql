-- Version 2: guests, consent, checksums, the turnaround, the queue, stations and links.

-- A guest is the takes that share `guest`. These three, the name and the group are the same in all.
ALTER TABLE takes ADD COLUMN guest TEXT NOT NULL DEFAULT '';
ALTER TABLE takes ADD COLUMN avatar_id TEXT;  -- by which hosts know the guest; NULL until they do
ALTER TABLE takes ADD COLUMN face_hidden INTEGER NOT NULL DEFAULT 0;

ALTER TABLE takes ADD COLUMN current INTEGER NOT NULL DEFAULT 0;  -- its live job is on hosts
ALTER TABLE takes ADD COLUMN live_shows_face INTEGER NOT NULL DEFAULT 1;
ALTER TABLE takes ADD COLUMN consent TEXT;  -- JSON
ALTER TABLE takes ADD COLUMN checksums TEXT NOT NULL DEFAULT '{}';  -- JSON: CRC-32 by path
ALTER TABLE takes ADD COLUMN clock_offset REAL NOT NULL DEFAULT 0;  -- `created` less booth time
ALTER TABLE takes ADD COLUMN late INTEGER NOT NULL DEFAULT 0;  -- a shutter was
ALTER TABLE takes ADD COLUMN unread INTEGER NOT NULL DEFAULT 0;  -- it failed on a read error
ALTER TABLE takes ADD COLUMN turnaround TEXT NOT NULL DEFAULT '';
ALTER TABLE takes ADD COLUMN turnaround_note TEXT NOT NULL DEFAULT '';
ALTER TABLE takes ADD COLUMN plain_name TEXT NOT NULL DEFAULT '';  -- folded for searching
ALTER TABLE takes ADD COLUMN plain_group TEXT NOT NULL DEFAULT '';

ALTER TABLE events ADD COLUMN take TEXT;  -- whose job it is; `id` is the guest's avatar_id
UPDATE events SET take = id WHERE job IS NOT NULL;

-- Each take of version 1 is a guest of its own.
UPDATE takes SET
    guest = 'g-' || id,
    avatar_id = iif(revision, id, NULL),
    current = live_job IS NOT NULL,
    face_hidden = json_extract(options, '$.look') = 'astronaut'
        AND json_extract(options, '$.misted_visor'),
    plain_name = plain(json_extract(options, '$.name')),
    plain_group = plain(group_name),
    checksums = json_patch(
        iif(held_job, json_object('avatar-' || held_job || '/avatar.glb', crc32), '{}'),
        iif(live_job, json_object(
            'avatar-' || live_job || '/avatar.glb',
            (SELECT crc32 FROM events WHERE events.id = takes.id)
        ), '{}')
    );
UPDATE takes SET live_shows_face = NOT (face_hidden AND state = 'published');
ALTER TABLE takes DROP COLUMN crc32;

DROP INDEX takes_by_age;
DROP INDEX photos_by_age;
CREATE INDEX takes_by_age ON takes (created - clock_offset);
CREATE INDEX photos_by_age ON takes (created - clock_offset) WHERE has_photos;
CREATE INDEX takes_by_guest ON takes (guest, position);
CREATE INDEX takes_by_avatar ON takes (avatar_id);
CREATE INDEX takes_by_turnaround ON takes (turnaround);
INSERT INTO totals VALUES ('replaced', 0, 0), ('damaged', 0, 0);

ALTER TABLE booth ADD COLUMN next_guest TEXT NOT NULL DEFAULT '{}';  -- JSON: see line.py
ALTER TABLE booth ADD COLUMN share_url TEXT;  -- these two are as the daemon was last configured
ALTER TABLE booth ADD COLUMN share_hours REAL;

CREATE TABLE queue (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    group_name TEXT NOT NULL,
    added REAL NOT NULL  -- booth time
);
CREATE TABLE stations (name TEXT PRIMARY KEY, guest TEXT NOT NULL UNIQUE);
CREATE TABLE shares (token TEXT PRIMARY KEY, guest TEXT NOT NULL, expires REAL NOT NULL);
CREATE INDEX shares_by_guest ON shares (guest);
