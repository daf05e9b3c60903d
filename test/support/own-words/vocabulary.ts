// What mutguard itself writes in a save, an export or a log, for use as an app's data.

/** The names of its fields, tags and keys, and those that mean something to a plain object. */
export const WORDS = `
  mutguard version journal state defaults epoch birth clock covers forgotten floor trail lost owed setAside lineage rescued
  path value index isFinal seen withdrawn reported bare patches op add remove replace from edits order splice writer number next
  hybrid position since id parts length commit race told text hasLost agreed taken source hash wasCleared isBlank base label
  ahead database start lines part log saves format redacted escaped entries outcome origin slices error leak name
  $type $table undefined Number BigInt Date Map Set Table Uint8Array Buffer Object NullPrototype Class
  [class] [redacted] .journal.0.1 .rescued.1 .cleared .revision .reserve .outbox. mutguard-log
  0 1 -1 - * ** __proto__ constructor prototype toJSON then size`
  .trim()
  .split(/\s+/)

/** Pieces of its records, in the shapes that it gives them. Each is used as data, and as a text. */
export const PHRASES = [
  '{"mutguard":2,"version":1,"state":{}}',
  '{"mutguard":3,"version":9,"state":{}}',
  '{"mutguard":2,"version":1,"hybrid":{"database":"mutguard","id":"16pzxax"}}',
  '{"state":{"notes":[]},"version":0}',
  '{"journal":{"epoch":"16pzxax","birth":"w1dmt4c","clock":0,"forgotten":0,"trail":[]}}',
  '{"epoch":"16pzxax","clock":2,"seen":{"0":1},"patches":[]}',
  '{"covers":{"0":8}}',
  '{"lineage":[["w1dmt4c",7]]}',
  '{"lost":{"0":[1,9]},"owed":{"0":[1,9]},"withdrawn":true,"reported":true,"bare":true}',
  '{"setAside":[{"path":["state"],"value":1,"version":1}]}',
  '{"defaults":{"$table":{}}}',
  '{"$table":{}}',
  '{"op":"replace","path":["state"],"from":["base"],"order":[1,0],"splice":[0,1,2],"edits":[]}',
  '{"base":1,"ahead":0,"label":"base"}',
  '{"commit":{"writer":"w1","number":1,"clock":1},"race":{"agreed":-1,"hasLost":true},"told":{"w1":1}}',
  '{"format":"mutguard-log","version":1,"redacted":true,"entries":[]}',
  '{"[class]":"Object"}',
  '{"[class]":"Point"}',
  '{"$type":"undefined"}',
  '{"$type":"Number","value":"NaN"}',
  '{"$type":"BigInt","value":"1"}',
  '{"$type":"Date","value":null}',
  '{"$type":"Map","value":[["$type","Set"]]}',
  '{"$type":"Table","value":[]}',
  '{"$type":"Uint8Array","value":"AA=="}',
  '{"$type":"Object","value":[["$type","Object"]]}',
  '{"$type":"Class","name":"Class","value":{}}',
]

/** Texts that part, end or stand in for something. */
export const MARKERS = [
  '\n.rescued\n',
  '\n.journal.0.1 {"epoch":"16pzxax","clock":1,"seen":{},"patches":[]}',
  '\\u0024type',
  '[not exported: Function #1]',
  "$& $1 $' $`",
  '"}}',
  ' '.repeat(512),
  '',
]
