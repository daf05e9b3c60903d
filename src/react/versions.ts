import * as React from 'react'

/** Before <Activity>, React skipped the clean-up of insertion effects when it unmounted what a Suspense fallback was hiding. */
export const skipsHiddenCleanup = () => !('Activity' in React)
