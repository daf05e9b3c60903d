// Lists what each entry point exports, and every declaration that those lead to.
import { ENTRY_POINTS, fromRoot } from '../support/paths.js'
import { ts } from '../support/typescript.js'

export function apiReport() {
  const declarationsOf = ({ file }) => file.replace(/\.js$/, '.d.ts')
  const program = ts.createProgram(ENTRY_POINTS.map(declarationsOf), { module: ts.ModuleKind.NodeNext, types: [] })
  const checker = program.getTypeChecker()
  const printer = ts.createPrinter({ removeComments: true })
  const statements = new Map()

  function include(symbol) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
    for (const declaration of target.declarations ?? []) {
      const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration
      const isOurs = statement.getSourceFile().fileName.startsWith(fromRoot('dist'))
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

  const lists = ENTRY_POINTS.map((entry) => {
    const exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(declarationsOf(entry))),
    )
    exported.forEach(include)
    return `# ${entry.name}\n\n${exported
      .map(({ name }) => name)
      .sort()
      .join('\n')}`
  })
  const texts = [...statements]
    .sort(([, a], [, b]) => +(a > b) - +(a < b))
    .map(([node]) =>
      printer.printNode(ts.EmitHint.Unspecified, node, node.parent).replace(/^(export )?(declare )?/, ''),
    )
  return `${[...lists, '# Declarations', ...texts].join('\n\n')}\n`
}
