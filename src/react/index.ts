'use client'

export { type StoreContext, createStoreContext } from './store-context.js'
export type { Form, FormIssue, FormOptions } from './types.js'
export { useGuarded } from './use-guarded.js'
export { useTransaction } from './use-transaction.js'
