-- Times are microseconds since the Unix epoch, and spans are microseconds.

CREATE TABLE pages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    ric INTEGER NOT NULL,
    function INTEGER NOT NULL,
    type TEXT NOT NULL,
    priority TEXT NOT NULL,
    text TEXT,              -- NULL once erased
    symbols BLOB,           -- the codes to air, so that a changed character set cannot alter them
    words INTEGER NOT NULL, -- codewords, with the address
    sender TEXT,
    via TEXT NOT NULL,
    key TEXT,
    digest INTEGER,         -- tells a resend from another page under the same key
    arrived_at INTEGER NOT NULL,
    not_before INTEGER,
    ttl INTEGER,
    repeats INTEGER NOT NULL,
    spacing INTEGER NOT NULL,
    repeat_of INTEGER,      -- each repeat is a page of its own
    state TEXT NOT NULL DEFAULT 'queued',
    reason TEXT,
    ended_at INTEGER,
    resends INTEGER NOT NULL DEFAULT 0,
    aired_at INTEGER,
    delay INTEGER,
    packet INTEGER,
    slot INTEGER,
    heard INTEGER           -- NULL unless a receiver listened
) STRICT;

CREATE INDEX pages_by_end ON pages (ended_at);
CREATE INDEX pages_by_key ON pages (key, ric) WHERE key IS NOT NULL;
CREATE INDEX pages_by_original ON pages (repeat_of) WHERE repeat_of IS NOT NULL;

CREATE TABLE packets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    aired_at INTEGER NOT NULL,
    airtime INTEGER NOT NULL,
    baud INTEGER NOT NULL,
    batches INTEGER NOT NULL,
    pages INTEGER NOT NULL,
    words INTEGER NOT NULL,
    complete INTEGER NOT NULL
) STRICT;

CREATE INDEX packets_by_time ON packets (aired_at);

CREATE TABLE station (inhibited INTEGER NOT NULL) STRICT;
INSERT INTO station VALUES (0);
