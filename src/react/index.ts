'use client'

export { useGuarded } from './use-guarded.js'
