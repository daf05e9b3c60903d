// Sizes are in px, since rem would follow the host page's root font.

const LIGHT = `
  color-scheme: light;
  --back: #fff; --raised: #f5f6f9; --hover: #eef0f5; --chosen: #e9ebfd; --edge: #dcdfe7; --field: #8b92a3;
  --ink: #1b1e27; --muted: #585f70; --accent: #4640c8; --text: #0b6545; --number: #1a54b8;
  --good: #11683a; --good-back: #e4f6ea; --good-mark: #b0e6c1;
  --bad: #ad1d2b; --bad-back: #fdecee; --bad-mark: #f9c2c8;
  --warn: #7d4b00; --warn-back: #fdf1d8;`

const DARK = `
  color-scheme: dark;
  --back: #15171e; --raised: #1c1f28; --hover: #242834; --chosen: #282b4b; --edge: #313646; --field: #6a7286;
  --ink: #e6e8ef; --muted: #a3aabb; --accent: #aeb0ff; --text: #84d9b1; --number: #8dbcff;
  --good: #74d99a; --good-back: #152b20; --good-mark: #1f5335;
  --bad: #ff9ba3; --bad-back: #351a20; --bad-mark: #6b2630;
  --warn: #f2c36b; --warn-back: #31260f;`

// An important rule of the shadow tree beats even an important rule of the page. "all" leaves out the direction.
export const STYLES = `
:host { all: initial !important; display: contents !important; direction: ltr !important; }
:host::before, :host::after { content: none !important; }
* { box-sizing: border-box; margin: 0; }
/* WebKit paints its overlay scrollbars over everything, the page's dialogs included. A styled scrollbar is no overlay. */
::-webkit-scrollbar { width: 10px; height: 10px; }
::-webkit-scrollbar-thumb { min-height: 24px; border: 2px solid transparent; border-radius: 5px; background: var(--field) padding-box; }
[hidden] { display: none !important; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }

.dock {
  ${LIGHT}
  --mono: 12px/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace;
  position: fixed; right: 0; bottom: 0; z-index: 2147483000;
  font: 13px/1.45 system-ui, -apple-system, 'Segoe UI', sans-serif; color: var(--ink);
}
.dock[data-theme=dark] { ${DARK} }
@media (prefers-color-scheme: dark) { .dock[data-theme=system] { ${DARK} } }
/* Lets the end of the page scroll out from under the panel, and takes no part in its layout. */
.spacer { position: absolute; top: 0; left: 0; width: 1px; visibility: hidden; }
@media print { .dock, .spacer { display: none; } }

button, input, select { font: inherit; color: inherit; }
button { border: 0; padding: 0; background: none; cursor: pointer; white-space: nowrap; }
code, pre { font: var(--mono); overflow-wrap: anywhere; }
pre { white-space: pre-wrap; margin-top: 4px; }
ul { padding: 0; list-style: none; }
h3 { font-size: 14px; font-weight: 600; overflow-wrap: anywhere; }
h4 { margin: 14px 0 6px; font-size: 12px; font-weight: 600; color: var(--muted); }
summary { cursor: pointer; color: var(--muted); padding: 3px 0; }
.muted { color: var(--muted); }
.text { color: var(--text); }
.number { color: var(--number); }
.secret { color: var(--warn); font-style: italic; }
.clip { min-width: 0; overflow: hidden; text-overflow: ellipsis; unicode-bidi: isolate; }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); user-select: none; }
.icon {
  flex: none; width: 14px; height: 14px;
  fill: none; stroke: currentColor; stroke-width: 1.7; stroke-linecap: round; stroke-linejoin: round;
}
.icon-logo { width: 17px; height: 17px; color: var(--accent); stroke-width: 1.4; }
.icon-committed { color: var(--good); }
.icon-refused { color: var(--bad); }
.icon-leaked { color: var(--warn); }
.icon-rolledBack, .icon-branch { color: var(--muted); }
[aria-expanded=true] > .icon-branch { transform: rotate(90deg); }

.badge, .count, .chip {
  flex: none; display: inline-flex; align-items: center; gap: 3px; padding: 0 7px; border-radius: 9px;
  font: 500 11px/18px system-ui, sans-serif; white-space: nowrap; color: var(--muted); background: var(--hover);
}
.chip { border-radius: 4px; padding: 0 5px; box-shadow: inset 0 0 0 1px var(--edge); background: var(--back); }
.badge.committed { color: var(--good); background: var(--good-back); }
.badge.refused, .count.refused { color: var(--bad); background: var(--bad-back); }
.badge.leaked, .count.leaked { color: var(--warn); background: var(--warn-back); }
.badge.origin { color: var(--accent); background: var(--chosen); }
.button {
  display: inline-flex; align-items: center; height: 26px; padding: 0 10px; font-size: 12px; font-weight: 500;
  border: 1px solid var(--edge); border-radius: 6px; background: var(--back);
}
.button:hover, .launcher:hover, .more:hover { background: var(--hover); }
.button.plain { padding: 0 6px; border-color: transparent; background: none; }

/* A tab on the window's edge fits in a page's margin, where it covers no control. */
.launcher {
  position: fixed; right: 0; bottom: 24px; display: flex; flex-direction: column; align-items: center; gap: 6px;
  width: 24px; padding: 8px 0; font-size: 12px; line-height: 1; font-weight: 600; background: var(--back);
  border: 1px solid var(--edge); border-right: 0; border-radius: 8px 0 0 8px; box-shadow: 0 1px 6px #0003;
}
.launcher .name { writing-mode: vertical-rl; }
.launcher .count { padding: 4px 0; line-height: 15px; writing-mode: vertical-rl; }
.panel {
  position: fixed; inset: auto 0 0; display: flex; flex-direction: column; background: var(--back);
  border-top: 1px solid var(--edge); box-shadow: 0 -4px 20px #0002;
}
.grip { position: absolute; inset: -5px 0 auto; height: 7px; cursor: ns-resize; touch-action: none; }
.grip:hover { background: var(--accent); opacity: 0.5; }
.bar {
  display: flex; flex-wrap: wrap; align-items: center; column-gap: 16px; padding: 0 8px 0 12px;
  background: var(--raised); border-bottom: 1px solid var(--edge);
}
.brand { display: flex; align-items: center; gap: 6px; height: 38px; font-size: 13px; font-weight: 650; }
.actions { display: flex; gap: 6px; margin-left: auto; }
[role=tablist] { display: flex; }
[role=tab] { display: flex; align-items: center; gap: 6px; height: 38px; padding: 0 10px; color: var(--muted); }
[role=tab]:hover { color: var(--ink); }
[role=tab][aria-selected=true] { color: var(--ink); box-shadow: inset 0 -2px var(--accent); }
[role=tabpanel], .entries { flex: 1; display: flex; flex-direction: column; min-height: 0; min-width: 0; }

.split { flex: 1; display: grid; grid-template: minmax(0, 1fr) / minmax(0, 5fr) minmax(0, 6fr); min-height: 0; }
.split > :first-child { border-right: 1px solid var(--edge); }
.filters { display: flex; gap: 6px; padding: 7px 10px; border-bottom: 1px solid var(--edge); }
input, select {
  height: 26px; min-width: 0; padding: 0 6px; font-size: 12px;
  border: 1px solid var(--field); border-radius: 6px; background: var(--back);
}
input { flex: 1; padding: 0 8px; }
input::placeholder { color: var(--muted); }
select { max-width: 33%; }
.empty { margin: auto; padding: 16px; text-align: center; color: var(--muted); }

.rows { flex: 1; min-height: 0; overflow: hidden auto; overflow-anchor: none; overscroll-behavior: contain; }
.rows > div { position: relative; }
.row {
  position: absolute; left: 0; right: 0; display: flex; align-items: center; gap: 7px; padding: 0 10px;
  white-space: pre; cursor: default;
}
.row:hover { background: var(--hover); }
.row[aria-selected=true] { background: var(--chosen); box-shadow: inset 2px 0 var(--accent); }
.rows:focus-visible .row[aria-selected=true] { outline: 2px solid var(--accent); outline-offset: -2px; }
.serial, .time, .slices { font-size: 11px; font-variant-numeric: tabular-nums; }
.serial { flex: none; min-width: 26px; }
.label { font-weight: 500; white-space: nowrap; }
.slices { flex: none; max-width: 40%; margin-left: auto; }
/* A narrow list leaves the time to the entry's detail, so that the label and the slices stay readable. */
.entries { container-type: inline-size; }
@container (max-width: 480px) { .time { display: none; } }
[role=tree] { font: var(--mono); }
[role=tree] .row { gap: 5px; }
.key { flex: none; max-width: 50%; overflow: hidden; text-overflow: ellipsis; }
.key::after { content: ':'; color: var(--muted); }

.detail { position: relative; padding: 12px 14px; overflow: auto; overscroll-behavior: contain; }
.heading { display: flex; align-items: center; gap: 8px; min-height: 26px; }
.heading .button { margin-left: auto; }
.facts { margin-top: 2px; font-size: 12px; }
.notice:not(:empty) { margin-top: 8px; color: var(--accent); white-space: pre-wrap; overflow-wrap: anywhere; }
.note {
  margin-top: 10px; padding: 8px 12px; border-radius: 6px; background: var(--raised);
  border-left: 3px solid var(--tone); --tone: var(--muted);
}
.note.refused { --tone: var(--bad); background: var(--bad-back); }
.note.leaked { --tone: var(--warn); background: var(--warn-back); }
.note-title { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 8px; font-weight: 600; overflow-wrap: anywhere; }
.refused > .note-title, .leaked > .note-title { color: var(--tone); }
.age { margin-left: auto; font-variant-numeric: tabular-nums; }
.message { margin-top: 4px; white-space: pre-wrap; overflow-wrap: anywhere; }
.message code { font-weight: 600; }

.change { margin-bottom: 8px; border: 1px solid var(--edge); border-radius: 6px; overflow: hidden; }
.change-title {
  display: flex; justify-content: space-between; gap: 12px; padding: 4px 10px; font-size: 12px;
  background: var(--raised); border-bottom: 1px solid var(--edge);
}
.line { display: flex; padding: 1px 10px 1px 0; font: var(--mono); white-space: pre-wrap; overflow-wrap: anywhere; }
.sign { flex: none; width: 24px; text-align: center; user-select: none; }
.before { background: var(--bad-back); --mark: var(--bad-mark); }
.after { background: var(--good-back); --mark: var(--good-mark); }
.moved { background: var(--chosen); }
.remark { color: var(--muted); font-style: italic; }
.tally { margin-bottom: 6px; font-weight: 500; overflow-wrap: anywhere; }
.before .sign { color: var(--bad); }
.after .sign { color: var(--good); }
mark { color: inherit; background: var(--mark); border-radius: 2px; }
.more { width: 100%; height: 26px; font-size: 12px; color: var(--accent); }

@media (max-width: 700px) {
  /* A low panel scrolls as a whole, and leaves each half room to be read. */
  .split { grid-template: minmax(125px, 1fr) minmax(125px, 1fr) / minmax(0, 1fr); overflow: auto; overscroll-behavior: contain; }
  .split .rows, .split .detail { overscroll-behavior: auto; }
  .split > :first-child { border-right: 0; border-bottom: 1px solid var(--edge); }
}
@media (max-width: 560px) {
  .heading { flex-wrap: wrap; row-gap: 2px; }
  [role=tablist] { order: 1; width: 100%; margin-left: -10px; }
  [role=tab] { height: 32px; }
}
@media (pointer: coarse) {
  .launcher { width: 44px; min-height: 44px; justify-content: center; }
  .launcher .name { display: none; }
  .launcher .count { padding: 0 7px; writing-mode: horizontal-tb; }
  .bar { padding-top: 14px; }
  .grip { top: -4px; height: 24px; }
  .grip::after { content: ''; position: absolute; inset: 10px calc(50% - 18px); border-radius: 2px; background: var(--field); }
}
@media (forced-colors: active) {
  .row[aria-selected=true], [role=tab][aria-selected=true] { outline: 1px solid Highlight; outline-offset: -1px; }
}
`
