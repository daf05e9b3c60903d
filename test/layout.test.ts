// The layout of `src`, which docs/contributing/architecture.md describes.
import { readFileSync, readdirSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { fromRoot } from './support/paths.js'
import { ts } from './support/typescript.js'

/** A part imports from itself, and from the lines above its own. */
const LAYERS = [
  ['types.ts', 'platform.ts'],
  ['errors.ts', 'mistakes.ts', 'reports.ts'],
  ['value/'],
  ['patch/'],
  ['codec/'],
  ['draft/'],
  ['store/'],
  ['index.ts'],
  ['persist/task.ts', 'persist/timers.ts', 'persist/faults.ts'],
  ['persist/format/'],
  ['persist/storages/'],
  ['persist/journal/'],
  ['persist/save.ts', 'persist/pending/'],
  ['persist/saves/journal-save.ts'],
  ['persist/saves/shared/', 'persist/saves/sole/', 'persist/saves/hybrid/'],
  ['persist/saves/open.ts', 'persist/features/'],
  ['persist/session/'],
  ['persist/index.ts'],
  ['sync/define.ts'],
  ['sync/protocol/'],
  ['sync/client/', 'server/'],
  ['sync/index.ts'],
  ['history/', 'devtools/', 'node/'],
  ['table/', 'derive/', 'structures/', 'zustand/', 'react/'],
  ['inspector/'],
]
const MAY_USE_INNER_DOOR = [
  'table/',
  'derive/',
  'structures/',
  'zustand/',
  'react/',
  'sync/define.ts',
  'sync/protocol/',
]
const KINDS_OF_SAVE = [
  'persist/saves/journal-save.ts',
  'persist/saves/shared/',
  'persist/saves/sole/',
  'persist/saves/hybrid/',
]
/** The journal and sync's protocol do no input or output, and a session never asks what kind of save it has. */
const FORBIDDEN = {
  'persist/journal/': ['persist/storages/', 'persist/task.ts', 'persist/timers.ts'],
  'sync/protocol/': ['persist/storages/', 'persist/task.ts', 'persist/timers.ts', 'persist/session/'],
  'persist/features/': KINDS_OF_SAVE,
  'persist/session/': KINDS_OF_SAVE,
}

const SRC = fromRoot('src')
const files = readdirSync(SRC, { recursive: true }).filter((file) => /\.tsx?$/.test(file))
const partOf = (file) => LAYERS.flat().find((part) => file.startsWith(part))
const lineOf = (file) => LAYERS.findIndex((line) => line.includes(partOf(file)))

function isAllowed(from, to) {
  if (partOf(from) === partOf(to)) return true
  if (lineOf(to) >= lineOf(from) || FORBIDDEN[partOf(from)]?.includes(partOf(to))) return false
  if (partOf(to) !== 'store/' || from === 'index.ts') return true
  return to === 'store/internal.ts' && MAY_USE_INNER_DOOR.includes(partOf(from))
}

function importsOf(file) {
  const specifiers = ts.preProcessFile(readFileSync(join(SRC, file), 'utf8')).importedFiles.map((each) => each.fileName)
  return specifiers
    .filter((specifier) => /^(\.|mutguard)/.test(specifier))
    .map((specifier) => {
      const stem = join(dirname(file), specifier).replace(/\.js$/, '')
      return files.find((known) => known.replace(/\.tsx?$/, '') === stem) ?? specifier
    })
}

test('each file has a layer', () => {
  expect(files.filter((file) => !partOf(file))).toEqual([])
})

test('each import is of its own part or of a layer above, and enters the store through a door', () => {
  const imports = files.flatMap((from) => importsOf(from).map((to) => [from, to]))
  expect(imports.length).toBeGreaterThan(files.length)
  expect(imports.filter(([from, to]) => !partOf(to) || !isAllowed(from, to))).toEqual([])
})

test.each([
  ['patch/rebase.ts', 'draft/node.ts'],
  ['history/take.ts', 'devtools/entry.ts'],
  ['history/take.ts', 'store/internal.ts'],
  ['react/form.ts', 'store/engine.ts'],
  ['persist/journal/fold.ts', 'persist/storages/backend.ts'],
  ['persist/session/primary.ts', 'persist/saves/hybrid/hybrid-save.ts'],
])('%s may not import %s', (from, to) => {
  expect(isAllowed(from, to)).toBe(false)
})

/** The values that a file takes from the runtime, beyond the language's own and the console. */
function globalsIn(program, file) {
  const [checker, found] = [program.getTypeChecker(), new Set()]
  const isRuntimes = (declaration) => /lib\.dom|@types\/node/.test(declaration.getSourceFile().fileName)
  function visit(node) {
    if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return
    const isName = ts.isIdentifier(node) && !(ts.isPropertyAccessExpression(node.parent) && node.parent.name === node)
    const symbol = isName && checker.getSymbolAtLocation(node)
    const declaration = symbol?.flags & (ts.SymbolFlags.Variable | ts.SymbolFlags.Function) && symbol.valueDeclaration
    if (isName && (node.text === 'globalThis' || (declaration && isRuntimes(declaration)))) found.add(node.text)
    ts.forEachChild(node, visit)
  }
  visit(program.getSourceFile(join(SRC, file)))
  return [...found].filter((name) => name !== 'console')
}

test('only platform.ts touches a global of the runtime, beside the parts for Node and for a page', () => {
  const options = { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ESNext, types: ['node'] }
  const portable = files.filter((file) => !/^(node|server|inspector)\//.test(file))
  const program = ts.createProgram(
    portable.map((file) => join(SRC, file)),
    options,
  )
  const { 'platform.ts': behind, ...others } = Object.fromEntries(
    portable.map((file) => [file, globalsIn(program, file)]),
  )
  expect(behind).toEqual(expect.arrayContaining(['setTimeout', 'globalThis', 'TextDecoder', 'process']))
  expect(Object.entries(others).filter(([, names]) => names.length)).toEqual([])
})

/** Each write to a field of one of our classes, as the writing file and the field's declaration. */
function fieldWrites() {
  const options = { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ESNext, strict: true, types: [] }
  const program = ts.createProgram(
    files.map((file) => join(SRC, file)),
    { ...options, jsx: ts.JsxEmit.Preserve },
  )
  const checker = program.getTypeChecker()
  const nameOf = (node) => relative(SRC, node.getSourceFile().fileName)
  const writes = []
  function visit(node) {
    const isWritten = ts.isPropertyAccessExpression(node) && ts.isAssignmentTarget(node)
    const field = isWritten && checker.getSymbolAtLocation(node.name)?.valueDeclaration
    if (field && ts.isPropertyDeclaration(field))
      writes.push({ from: nameOf(node), of: nameOf(field), field: node.getText() })
    ts.forEachChild(node, visit)
  }
  for (const file of files) visit(program.getSourceFile(join(SRC, file)))
  return writes
}

test("a class's fields are assigned in its own file alone, except among the draft's files", () => {
  const writes = fieldWrites()
  const isAmongDrafts = ({ from, of }) => partOf(from) === 'draft/' && partOf(of) === 'draft/'
  // An error's fields are public data.
  const foreign = writes.filter(({ from, of }) => from !== of && of !== 'errors.ts')
  expect(foreign.some(isAmongDrafts)).toBe(true)
  expect(foreign.filter((write) => !isAmongDrafts(write))).toEqual([])
})
