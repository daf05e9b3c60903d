// Lists what each entry point exports, and every declaration that those lead to.
import { join } from 'node:path'
import { entryPointsIn, fromRoot } from '../support/paths.js'
import { ts } from '../support/typescript.js'

const printer = ts.createPrinter({ removeComments: true })
const print = (node) =>
  printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^(export )?(declare )?/, '')

/** @param folder Holds a built package. */
function readApi(folder) {
  const entryPoints = entryPointsIn(folder)
  const declarationsOf = ({ file }) => file.replace(/\.js$/, '.d.ts')
  const program = ts.createProgram(entryPoints.map(declarationsOf), { module: ts.ModuleKind.NodeNext, types: [] })
  const checker = program.getTypeChecker()
  const statements = new Map()

  function include(symbol) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
    for (const declaration of target.declarations ?? []) {
      const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration
      const isOurs = statement.getSourceFile().fileName.startsWith(join(folder, 'dist'))
      if (!isOurs || !statement.parent || !ts.isSourceFile(statement.parent) || statements.has(statement)) continue
      statements.set(statement, target.name)
      visit(statement)
    }
  }

  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    if (symbol) include(symbol)
    ts.forEachChild(node, visit)
  }

  const entries = entryPoints.map((entry) => {
    const exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(declarationsOf(entry))),
    )
    exported.forEach(include)
    return { entry: entry.name, names: exported.map(({ name }) => name).sort() }
  })
  return { entries, statements: [...statements].sort(([, a], [, b]) => +(a > b) - +(a < b)) }
}

export function apiReport() {
  const { entries, statements } = readApi(fromRoot('.'))
  const lists = entries.map(({ entry, names }) => `# ${entry}\n\n${names.join('\n')}`)
  return `${[...lists, '# Declarations', ...statements.map(([node]) => print(node))].join('\n\n')}\n`
}

const choicesOf = (type) => (ts.isUnionTypeNode(type) ? type.types : [type])

/** What one declaration promises. A member or a choice of a union is a line by itself, so that more can be added. */
function promisesOf(node) {
  const parameters = (node.typeParameters ?? []).map((parameter, index) => `parameter ${index} is ${print(parameter)}`)
  if (ts.isTypeAliasDeclaration(node))
    return [...parameters, ...choicesOf(node.type).map((type) => `may be ${print(type)}`)]
  if (!node.members) return [print(node)]
  const bases = (node.heritageClauses ?? []).flatMap(({ types }) => types)
  return [
    ...parameters,
    ...bases.flatMap(({ expression, typeArguments = [] }) => [
      `extends ${print(expression)}`,
      ...typeArguments.flatMap(choicesOf).map((type) => `extends ${print(expression)} with ${print(type)}`),
    ]),
    ...node.members.map(print).filter((member) => !member.startsWith('private ')),
  ]
}

/** Each name, member, signature and error code of the package in a folder, as one line. */
export function apiPromises(folder) {
  const { entries, statements } = readApi(folder)
  return [
    ...entries.flatMap(({ entry, names }) => names.map((name) => `${entry} exports ${name}`)),
    ...statements.flatMap(([node, name]) => promisesOf(node).map((line) => `${name}: ${line.replaceAll(/\s+/g, ' ')}`)),
  ]
}
