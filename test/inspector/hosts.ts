// The layouts that apps have. Each has keyboard stops down to the window's bottom, and a last line.
const stops = (count) =>
  Array.from({ length: count }, (_, at) => `<p style="margin: 45px 0"><button>${at}</button></p>`).join('')
const END = '<p id="end" style="margin: 0">The end</p>'
const shell = (style) => `
  <div style="display: flex; flex-direction: column; ${style}">
    <header><button>Menu</button></header>
    <div style="flex: 1; overflow: auto">${stops(14)}</div>
    <footer><button>Send</button>${END}</footer>
  </div>`

export const HOSTS = {
  'a long page that scrolls smoothly': ['html { scroll-behavior: smooth }', stops(16) + END],
  'a page that overflows its body': [
    'html, body, #app { height: 100% } body { display: flex; position: relative }',
    stops(16) + END,
  ],
  'a web component': ['', `<div><template shadowrootmode="open">${stops(16)}</template></div>${END}`],
  'an app shell': ['body { overflow: hidden }', shell('height: 100vh')],
  'a fixed shell': ['', shell('position: fixed; inset: 0')],
  'a page with a fixed bar': [
    '',
    `${stops(14)}<nav style="position: fixed; inset: auto 0 0"><button>Home</button></nav><button>Last</button>${END}`,
  ],
}
