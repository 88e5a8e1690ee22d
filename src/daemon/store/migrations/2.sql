ALTER TABLE pages ADD COLUMN channel TEXT NOT NULL DEFAULT 'main';
ALTER TABLE pages ADD COLUMN baud INTEGER;          -- at which it is to air, or did; NULL from format 1
ALTER TABLE pages ADD COLUMN named_baud INTEGER;    -- NULL if it follows its channel's
ALTER TABLE pages ADD COLUMN part_of INTEGER;       -- the first part of its text, if that was split
ALTER TABLE pages ADD COLUMN gap INTEGER;           -- for which its pager must be left alone after it
ALTER TABLE pages ADD COLUMN queued_at INTEGER;     -- gives the waiting pages' order; NULL while held
ALTER TABLE pages ADD COLUMN key_renewed_at INTEGER;
ALTER TABLE pages ADD COLUMN cancel_asked INTEGER NOT NULL DEFAULT 0; -- while it was on the air
ALTER TABLE pages ADD COLUMN unaired_bytes INTEGER; -- counts against store.unaired_limit_mib

-- A sender may use one key for any number of pages that expire.
DROP INDEX pages_by_key;
CREATE INDEX pages_by_key ON pages (key, ric)
    WHERE key IS NOT NULL AND state IN ('queued', 'aired', 'cancelled');
DROP INDEX pages_by_original;

-- For listings. They leave out waiting pages, so that accepting one costs no more.
CREATE INDEX ended_by_ric ON pages (ric) WHERE ended_at IS NOT NULL;
CREATE INDEX ended_by_state ON pages (state, priority) WHERE ended_at IS NOT NULL;
CREATE INDEX ended_by_sender ON pages (sender, state, priority)
    WHERE ended_at IS NOT NULL AND sender IS NOT NULL;
CREATE INDEX unaired_by_sender ON pages (sender, ended_at, unaired_bytes) WHERE unaired_bytes IS NOT NULL;

ALTER TABLE packets ADD COLUMN channel TEXT NOT NULL DEFAULT 'main';

-- The last day's transmissions of every kind, for the duty cycle.
CREATE TABLE carriers (
    channel TEXT NOT NULL,
    ended_at INTEGER NOT NULL,
    length INTEGER NOT NULL
) STRICT;
CREATE INDEX carriers_by_end ON carriers (ended_at);
INSERT INTO carriers SELECT 'main', aired_at + airtime, airtime FROM packets
    WHERE aired_at > (SELECT max(aired_at) FROM packets) - 86400000000;

CREATE TABLE channels (
    name TEXT PRIMARY KEY,
    identified_at INTEGER,
    unidentified_since INTEGER, -- when a page first went out since then
    keyed_at INTEGER,           -- the start of a transmission that is not in carriers yet
    keyed_until INTEGER         -- the latest that it can end
) STRICT;

-- Beside station.inhibited, which holds for all.
CREATE TABLE inhibited_channels (name TEXT PRIMARY KEY) STRICT;

-- Time that the wall clock says has passed, and that the retention period does not count yet.
CREATE TABLE clock_jumps (at INTEGER NOT NULL, size INTEGER NOT NULL) STRICT;

ALTER TABLE station ADD COLUMN clock_seen_at INTEGER;
ALTER TABLE station ADD COLUMN doubted_up_to INTEGER NOT NULL DEFAULT 0; -- may have aired before a crash
ALTER TABLE station ADD COLUMN results_checksum INTEGER;                 -- of the last results file taken in
UPDATE station SET clock_seen_at = (SELECT arrived_at FROM pages ORDER BY id DESC LIMIT 1);
