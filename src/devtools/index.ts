export type { LogEntry } from './entry.js'
export { type MutationLog, type MutationLogOptions, mutationLog } from './mutation-log.js'
export type { Redact } from './patterns.js'
