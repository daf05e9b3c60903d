'use client'

export { createStoreContext } from './store-context.js'
export type { Form, FormField, FormIssue, FormOptions, StoreContext } from './types.js'
export { useGuarded } from './use-guarded.js'
export { useTransaction } from './use-transaction.js'
export { useValue } from './use-value.js'
