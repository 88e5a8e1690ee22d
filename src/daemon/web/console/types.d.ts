// The parts of the API's replies that the console reads. `openapi.json` has all of them.

type Priority = "normal" | "priority" | "urgent";
type PageState = "queued" | "aired" | "expired" | "cancelled" | "displaced" | "failed";

interface Page {
  id: number;
  state: PageState;
  reason: string | null;
  warning?: string;
  ric?: number;
  capcode?: number;
  name?: string | null;
  group?: string | null;
  group_send?: number | null;
  diverted_from?: string | null;
  priority: Priority;
  type: string;
  channel: string;
  baud: number | null;
  text: string | null;
  sender: string | null;
  via: string;
  arrived_at: string;
  not_before: string | null;
  delay: number | null;
  heard: boolean | null;
  sites?: string[];
}

type Member = Pick<Page, "id" | "name" | "ric" | "capcode" | "state" | "reason">;
type Counts = Record<PageState | "pages" | "unheard", number>;

interface Identity {
  sender: string | null;
  operator: boolean;
  switchboard: boolean;
  max_priority: Priority;
  warning: string | null;
}

interface Pager {
  name: string;
  id: string | null;
  ric?: number;
  capcode?: number;
  function: number | null;
  type: string | null;
  priority: Priority | null;
  diverted_to: string | null;
}

interface Group {
  name: string;
  size: number;
  id: string | null;
  ric: number | null;
  capcode: number | null;
  priority: Priority | null;
}

interface Directory {
  total: number;
  exact: string | null;
  groups: Group[];
  pagers: Pager[];
}

interface Diversion {
  name: string;
  to: string;
  until: string | null;
  by: string | null;
  at: string;
}

interface LoggedEvent {
  id: number;
  at: string;
  kind: string;
  by: string | null;
  page: number | null;
  detail: string | null;
}

interface Queue {
  pages: number;
  oldest_wait: number | null;
}

interface PacketMap {
  id: number;
  aired_at: string;
  baud: number;
  batch_slots: number;
  preamble_bits: number;
  slots: number;
  pages: { id: number; ric?: number; capcode?: number; priority: Priority; slot: number; codewords: number }[];
}

type Channel = Pick<Status, "radio" | "state" | "inhibited" | "baud" | "flex_mode" | "queues" | "packet"> & { name: string };

interface Link {
  name: string;
  protocol: string;
  down: string | null;
  fault: string | null;
  supervised: boolean;
  refused: number;
  refusals: { time: string; to: string | null; text: string | null; error: string }[];
}

interface Status {
  time: string;
  uptime: number;
  radio: string;
  state: "idle" | "transmitting" | "inhibited" | "fault";
  inhibited: boolean;
  radio_fault: string | null;
  may_be_keyed: boolean;
  store_fault: string | null;
  schedule_fault: string | null;
  silence_fault: string | null;
  unheard_fault: string | null;
  licence_fault: string | null;
  warnings: string[];
  baud: number;
  flex_mode?: string;
  slot: number;
  slots: string;
  queues: Record<Priority, Queue[]>;
  held: number;
  packet: PacketMap | null;
  counters: Record<PageState | "underflows" | "radio_faults" | "unheard" | "keyed_seconds", number> & { refused: Record<string, number> };
  channels?: Channel[];
  links?: Link[];
  network?: Network;
  dapnet: { server: string; connected: boolean; fault: string | null } | null;
}

interface TrendPoint {
  time: string;
  delay: Partial<Record<Priority, { count: number; mean: number; max: number }>>;
  utilisation: number | null;
  measured: Record<string, Record<Figure, number | null>>;
}

type Figure = "level_db" | "ebn0_db" | "frequency_error_hz" | "deviation_hz" | "baud_error_ppm";

interface Preview {
  name: string | null;
  group: string | null;
  diverted_from: string | null;
  ric?: number;
  capcode?: number;
  type: string;
  priority: Priority;
  channel: string;
  baud: number | null;
  text: string;
  warning: string | null;
}

interface Site {
  name: string;
  on_air: string | null;
  waiting: number;
  stations: { name: string; role: "active" | "standby" | "silent"; fault: string | null }[];
}

interface Network {
  station: string;
  connected: boolean;
  fault: string | null;
  warnings: string[];
  sites: Site[];
}
