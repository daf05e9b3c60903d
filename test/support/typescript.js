import { createRequire } from 'node:module'
import { fromRoot } from './paths.js'

/** The compiler as a library. It is the older one, since TypeScript 7 has no stable JavaScript API. */
export const ts = createRequire(fromRoot('test/support/older-versions/package.json'))('typescript')
