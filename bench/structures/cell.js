// Measures one workload at one size: `node cell.js <group> <workload> <size>`.
import { microsecondsPerCall } from '../measure.js'
import { workloads } from './workloads.js'

const [group, name, size] = process.argv.slice(2)
const { run, check } = workloads[group][name](Number(size))
globalThis.gc()
// A list's commit passes through so much code that the engine takes over a second to optimize it.
const microseconds = microsecondsPerCall(run, group === 'lists' ? 2000 : undefined)
// A structure that got the answer wrong would not be worth timing.
check()
console.log(JSON.stringify({ microseconds }))
