// What the server sends. The Python classes of the same names say what each field means.

type Id = (string | number)[];
type ViewName = [submodel: string, gate: string];
type Point = [x: number, y: number];
type Box = [left: number, top: number, width: number, height: number];
type Action = { do: string; [argument: string]: unknown };
type Problem = { cause: string; line?: number | null };
type Tree = [tag: string, attributes: Record<string, string | number>, ...children: (Tree | string)[]];

interface Drawing {
  elements: Tree[];
  box: Box;
  is_pinned: boolean;
  start_x: number | null;
}

interface Field {
  label: string;
  value: string | boolean;
  hint: string;
  path: string;
  options: [value: string, label: string][] | null;
}

interface Button {
  label: string;
  action: Action | null;
  hint: string;
  detail: string;
}

interface Section {
  title: string;
  fields: Field[];
  buttons: Button[];
  note: string;
  is_folded: boolean;
}

interface Panel {
  title: string;
  kind: string;
  sections: Section[];
  line?: number | null;
}

interface Edited {
  text: string;
  view: ViewName;
  digest: string;
  kind: string;
  hint: string;
  views: [name: string, kind: string][];
  problem?: string;
  selected?: Id | null;
  drawing?: Drawing | null;
  panel?: Panel;
  tools?: Button[];
  palette?: Section[];
}

interface Position {
  verdict: string;
  is_up: boolean | null;
  marks: Record<string, string>;
  texts: Record<string, string>;
  panel: Panel;
}

interface Figures {
  headline: [label: string, value: string, interval: string][];
  rows: string[][];
  notes: string[];
}

interface Importance {
  indices?: {
    label: string;
    meaning: string;
    rows: [name: string, value: string, share: number][];
    shades: Record<string, number>;
  }[];
  notes: string[];
}

interface CutSets {
  heading?: string;
  sets?: { members: string; probability: string; keys: string[] }[];
  notes: string[];
}

interface Choices {
  parameters: [name: string, range: string][];
  measures: [name: string, label: string][];
}

/** One line of a job's answer. */
interface Message {
  error?: Problem;
  status?: string;
  choices?: Choices;
  texts?: Record<string, string>;
  figures?: Figures;
  importance?: Importance;
  cuts?: CutSets;
  plot?: string;
  notes?: string[];
}
