-- Counts commits. The state file has the same count, so a lower one here shows an older copy.
ALTER TABLE station ADD COLUMN generation INTEGER NOT NULL DEFAULT 0;

-- Both stand until an operator has reviewed the loss.
ALTER TABLE station ADD COLUMN loss TEXT;                                 -- 'missing', 'older' or 'copy'
ALTER TABLE station ADD COLUMN withheld_up_to INTEGER NOT NULL DEFAULT 0; -- waiting pages that must not air

-- The last stored time, while the clock is behind it.
ALTER TABLE station ADD COLUMN clock_behind INTEGER;

-- A random number that the state file has too, so another one here shows that they are not a pair.
ALTER TABLE station ADD COLUMN identity INTEGER;

ALTER TABLE pages ADD COLUMN warning TEXT;  -- how it differs from what its sender asked for
ALTER TABLE pages ADD COLUMN measured TEXT; -- the receiver's figures, as JSON
CREATE INDEX unheard ON pages (id) WHERE heard = 0;

-- While pages wait and nothing airs: the tick or slot at which they should have.
ALTER TABLE channels ADD COLUMN expected_at INTEGER;
ALTER TABLE channels ADD COLUMN waited INTEGER; -- beyond that, before inhibits
ALTER TABLE channels ADD COLUMN missed INTEGER NOT NULL DEFAULT 0; -- the radio did not key then
ALTER TABLE channels ADD COLUMN quiet_since INTEGER; -- the last airing or resume
ALTER TABLE channels ADD COLUMN watched_until INTEGER; -- when the row was written
ALTER TABLE channels ADD COLUMN tick INTEGER; -- any one, in interval mode

-- The station log. Earlier formats have only the packets.
CREATE TABLE keyings (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    channel TEXT NOT NULL,
    kind TEXT NOT NULL,     -- 'pages', 'morse' or 'test'
    started_at INTEGER NOT NULL,
    length INTEGER,         -- NULL while on the air, and for good after a crash
    complete INTEGER NOT NULL,
    frequency_hz INTEGER,
    deviation_hz REAL NOT NULL,
    radio TEXT NOT NULL,
    gains TEXT NOT NULL,    -- a JSON object
    packet INTEGER,
    heard INTEGER NOT NULL DEFAULT 0, -- how many of its pages the receiver heard, and did not
    unheard INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX keyings_by_time ON keyings (started_at);
CREATE INDEX keyings_by_packet ON keyings (packet) WHERE packet IS NOT NULL;

-- In a network: the page's sites, and what the other stations know of it, both as JSON.
ALTER TABLE pages ADD COLUMN sites TEXT;
ALTER TABLE pages ADD COLUMN shared TEXT;
-- A key stands if any site aired its page.
ALTER TABLE pages ADD COLUMN aired_at_a_site INTEGER NOT NULL DEFAULT 0;
-- A page keeps its codes after its end here, until every site is done with it.
CREATE INDEX still_shared ON pages (id) WHERE ended_at NOT NULL AND symbols NOT NULL;

-- Whom a page is for, as the directory had it then. Earlier formats' pages have no names.
ALTER TABLE pages ADD COLUMN address TEXT;       -- as it was asked for
ALTER TABLE pages ADD COLUMN name TEXT;          -- of the pager that gets it
ALTER TABLE pages ADD COLUMN diverted_from TEXT; -- the pager that it was meant for
ALTER TABLE pages ADD COLUMN group_name TEXT;
ALTER TABLE pages ADD COLUMN group_send INTEGER; -- the first page that its request made for the group
ALTER TABLE pages ADD COLUMN origin TEXT;        -- the entry and the options that it was sent with, as JSON
ALTER TABLE pages ADD COLUMN origin_ric INTEGER; -- a key counts under this RIC, wherever its page goes
ALTER TABLE pages ADD COLUMN sent_text TEXT;     -- while it waits: its text before it was readdressed
DROP INDEX pages_by_key;
CREATE INDEX pages_by_key ON pages (key, ifnull(origin_ric, ric))
    WHERE key IS NOT NULL AND (state IN ('queued', 'aired', 'cancelled') OR aired_at_a_site);
CREATE INDEX pages_by_send ON pages (group_send) WHERE group_send NOT NULL;
CREATE INDEX ended_by_name ON pages (name) WHERE ended_at NOT NULL AND name NOT NULL;
CREATE INDEX ended_by_diverted_from ON pages (diverted_from) WHERE ended_at NOT NULL AND diverted_from NOT NULL;
CREATE INDEX ended_by_group_name ON pages (group_name) WHERE ended_at NOT NULL AND group_name NOT NULL;
CREATE INDEX ended_by_arrival ON pages (arrived_at) WHERE ended_at NOT NULL;
CREATE INDEX ended_with_text ON pages (ended_at) WHERE ended_at NOT NULL AND text NOT NULL;

-- FLEX. The column ric then holds a capcode.
ALTER TABLE pages ADD COLUMN protocol TEXT; -- NULL for POCSAG
ALTER TABLE pages ADD COLUMN wake TEXT;     -- its pager's own frame, phase and collapse, as JSON

-- Who did what, and what the station refused or suffered.
CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at INTEGER NOT NULL,
    kind TEXT NOT NULL,
    sender TEXT,
    page INTEGER,
    detail TEXT NOT NULL
) STRICT;
CREATE INDEX events_by_time ON events (at);
CREATE INDEX events_by_kind ON events (kind, sender);

-- At most one row: each pager's latest change, as a JSON array.
CREATE TABLE diversions (list TEXT NOT NULL) STRICT;
