/** Await it before work that blocks the page, so that the page can say so first. */
export const afterPaint = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
