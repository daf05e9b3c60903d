// An export puts notes in the place of what it leaves out. Users may write the same words.
import { createStore, draftable } from 'mutguard'
import { connectReduxDevtools, mutationLog, replayLog } from 'mutguard/devtools'
import { Table } from 'mutguard/table'
import { describe, expect, test } from 'vitest'
import { installExtension } from './monitor.js'

class Card {
  static [draftable] = true
  constructor(
    public text: string,
    public pin: string,
  ) {}
}

const options = { classes: { Card }, redact: ['token', '**.pin'] }

function holding(text, secret) {
  return {
    token: secret,
    doc: {
      text,
      rows: [{ id: text, text, pin: secret }],
      keyed: { [text]: text },
      map: new Map([[text, text]]),
      table: new Table([[text, { text }]]),
      set: new Set([text]),
      card: new Card(text, secret),
    },
  }
}

describe.each(['[redacted]', '\\[redacted]', '[not exported: bill #2]', '\\\\[not exported: bill #2]', '[class]'])(
  'the text %s comes back, while the store keeps its own secrets,',
  (text) => {
    const source = () => createStore(holding('old', 'theirs'))
    function target() {
      const { token, doc } = holding('old', 'mine')
      return createStore({ token, doc: { ...doc, rows: holding(text, 'mine').doc.rows } })
    }

    test("from a log's first state", async () => {
      const copy = target()
      await replayLog(copy, mutationLog(createStore(holding(text, 'theirs')), options).export(), options)
      expect(copy.value).toStrictEqual(holding(text, 'mine'))
    })

    test("from a log's patches", async () => {
      const [store, copy] = [source(), target()]
      const log = mutationLog(store, options)
      store.mutate(({ doc }) => {
        doc.text = doc.card.text = doc.keyed[text] = text
        doc.card.pin = 'changed'
        doc.map.set(text, text)
        doc.set.add(text)
      })
      store.at('doc', 'keyed', text).set('again')
      await replayLog(copy, log.export(), options)
      const { rows: _, ...expected } = store.value.doc
      expect(copy.value).toMatchObject({ token: 'mine', doc: { ...expected, card: new Card(text, 'mine') } })
    })

    test('from a file of Redux DevTools', async () => {
      const monitors = installExtension()
      const [store, copy] = [source(), target()]
      for (const one of [store, copy]) connectReduxDevtools(one, options)
      store.set(holding(text, 'theirs'))
      await monitors[1].importFile(monitors[0].exportFile())
      expect(copy.value).toStrictEqual(holding(text, 'mine'))
    })
  },
)

test('a secret is exported as "[redacted]", with no backslash, wherever it is', () => {
  const monitors = installExtension()
  const store = createStore(holding('old', 'first'))
  const log = mutationLog(store, options)
  connectReduxDevtools(store, options)
  store.at('token').set('second', { label: 'second' })
  for (const text of [log.export(), monitors[0].wire.join()]) {
    expect(text).toContain('"token":"[redacted]"')
    expect(text).not.toMatch(/first|second|\\\[/)
  }
})

test("[G17] in a log of the first releases, a note is a note and a backslash is the user's", async () => {
  const typed = ['\\[redacted]', '\\[class]', '\\\\[not exported: bill #2]']
  const file = {
    format: 'mutguard-log',
    version: 1,
    redacted: true,
    state: { token: '[redacted]', run: '[not exported: Function #1]', doc: { [typed[1]]: typed } },
    entries: [
      { outcome: 'committed', label: 'add', patches: [{ op: 'add', path: ['doc', typed[1], 3], value: typed[0] }] },
    ],
  }
  const copy = createStore({ token: 'mine', run: Math.max, doc: {} })
  await replayLog(copy, JSON.stringify(file))
  expect(copy.value).toEqual({ token: 'mine', run: Math.max, doc: { [typed[1]]: [...typed, typed[0]] } })
})
