import { printHeader, printRow } from '../measure.js'
import { BUNDLES, bundle } from './bundle.js'

const PEER =
  "export { createStore } from 'zustand/vanilla'; export { enableMapSet, enablePatches, produceWithPatches } from 'immer'"

export async function run() {
  printHeader('Size, minified and gzipped, in kB', ['imports', 'size', 'budget', 'verdict'])
  for (const { name, budget, code } of BUNDLES) {
    const { kilobytes } = await bundle(code)
    printRow([name, kilobytes, budget, kilobytes <= budget ? 'met' : 'MISSED'])
    if (kilobytes > budget) process.exitCode = 1
  }
  printRow(['zustand and immer, with patches and Map support', (await bundle(PEER)).kilobytes, '', ''])
}
