export { derive } from './derive.js'
export { type Groups, groupBy } from './group-by.js'
export { type QueryOptions, query } from './query.js'
export type { Rows } from './rows.js'
