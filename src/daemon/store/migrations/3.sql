-- Counts commits. The state file has the same count, so a lower one here shows an older copy.
ALTER TABLE station ADD COLUMN generation INTEGER NOT NULL DEFAULT 0;

-- Both stand until an operator has reviewed the loss.
ALTER TABLE station ADD COLUMN loss TEXT;                                 -- 'missing', 'older' or 'copy'
ALTER TABLE station ADD COLUMN withheld_up_to INTEGER NOT NULL DEFAULT 0; -- waiting pages that must not air

-- The last stored time, while the clock is behind it.
ALTER TABLE station ADD COLUMN clock_behind INTEGER;

-- A random number that the state file has too, so another one here shows that they are not a pair.
ALTER TABLE station ADD COLUMN identity INTEGER;
