import { printHeader, printRow } from '../measure.js'
import { BUNDLES, bundle } from './bundle.js'

const PEER =
  "export { createStore } from 'zustand/vanilla'; export { enableMapSet, enablePatches, produceWithPatches } from 'immer'"

export async function run() {
  printHeader('Size, minified and gzipped, in kB', ['imports', 'size'])
  for (const { name, code } of [...BUNDLES, { name: 'zustand and immer, with patches and Map support', code: PEER }])
    printRow([name, (await bundle(code)).kilobytes])
}
