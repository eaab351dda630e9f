-- Version 1, as released. Every store begins as this, and the later files upgrade it in place.

CREATE TABLE booth (id TEXT NOT NULL);
INSERT INTO booth VALUES (lower(hex(randomblob(8))));

CREATE TABLE takes (
    position INTEGER PRIMARY KEY,  -- the order of the presses, whatever the clock did
    id TEXT NOT NULL UNIQUE,
    created REAL NOT NULL,
    state TEXT NOT NULL,
    group_name TEXT NOT NULL,
    options TEXT NOT NULL,  -- JSON, with the guest's name
    force INTEGER NOT NULL,
    skew_ms REAL,
    calibration TEXT,  -- a file in calibrations/; NULL for a preset
    has_photos INTEGER NOT NULL,
    bytes INTEGER NOT NULL DEFAULT 0,
    job INTEGER NOT NULL DEFAULT 0,  -- the latest; job N writes avatar-N/
    held_job INTEGER,  -- whose avatar awaits approval
    live_job INTEGER,  -- whose avatar is on hosts
    revision INTEGER NOT NULL DEFAULT 0,
    crashes INTEGER NOT NULL DEFAULT 0,
    interruptions INTEGER NOT NULL DEFAULT 0,
    advice TEXT NOT NULL DEFAULT '[]',
    fittable INTEGER NOT NULL DEFAULT 1,
    error TEXT NOT NULL DEFAULT '',
    crc32 INTEGER,  -- of the newest avatar
    metadata TEXT NOT NULL DEFAULT '{}'
);
CREATE INDEX takes_by_state ON takes (state, position);
CREATE INDEX takes_by_age ON takes (created);
CREATE INDEX photos_by_age ON takes (created) WHERE has_photos;
CREATE INDEX photos_by_calibration ON takes (calibration) WHERE has_photos;

-- The latest event of each id, as hosts are told it. A removal keeps only seq and id.
CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    job INTEGER,  -- NULL for a removal
    revision INTEGER,
    name TEXT,
    group_name TEXT,
    regrouped INTEGER,  -- an earlier revision went to another group
    crc32 INTEGER
);
CREATE INDEX live_events ON events (seq, group_name) WHERE job IS NOT NULL;

-- Running totals, so that status costs the same however much is stored.
CREATE TABLE totals (state TEXT PRIMARY KEY, takes INTEGER NOT NULL, bytes INTEGER NOT NULL);
INSERT INTO totals VALUES
    ('waiting', 0, 0), ('fitting', 0, 0), ('retake', 0, 0),
    ('review', 0, 0), ('published', 0, 0), ('failed', 0, 0);
CREATE TRIGGER take_added AFTER INSERT ON takes BEGIN
    UPDATE totals SET takes = takes + 1, bytes = bytes + new.bytes WHERE state = new.state;
END;
CREATE TRIGGER take_changed AFTER UPDATE OF state, bytes ON takes BEGIN
    UPDATE totals SET takes = takes - 1, bytes = bytes - old.bytes WHERE state = old.state;
    UPDATE totals SET takes = takes + 1, bytes = bytes + new.bytes WHERE state = new.state;
END;
CREATE TRIGGER take_deleted AFTER DELETE ON takes BEGIN
    UPDATE totals SET takes = takes - 1, bytes = bytes - old.bytes WHERE state = old.state;
END;
