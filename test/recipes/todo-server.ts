import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

const CORS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Methods': 'PATCH',
  'Access-Control-Allow-Headers': '*',
}

/** The server that the recipe asks for, until the test ends. It refuses a title with a "!" in it. */
export class TodoServer {
  /** The fields of each change that was made, in order. */
  applied = []
  /** The Idempotency-Key of each request that was answered or is held. */
  keys = []
  /** How many requests met an outage. */
  failures = 0
  url
  #answers = new Map()
  #outage
  #held

  static async start() {
    const todos = new TodoServer()
    const server = createServer((request, response) => todos.#handle(request, response))
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void server.close().closeAllConnections())
    todos.url = `http://127.0.0.1:${server.address().port}/`
    return todos
  }

  /** @param outage `'unreachable'` cuts each connection. Otherwise it is each answer: a status, or `{ status, headers, text }`. */
  goDown(outage) {
    this.#outage = typeof outage === 'number' ? { status: outage } : outage
  }

  comeBack() {
    this.#outage = undefined
  }

  /** Changes are made from now on, but their answers wait. */
  holdAnswers() {
    this.#held = []
  }

  sendOldestAnswer() {
    this.#held.shift()()
  }

  releaseAnswers() {
    for (const send of this.#held) send()
    this.#held = undefined
  }

  async #handle(request, response) {
    if (this.#outage === 'unreachable') {
      this.failures++
      return request.socket.destroy()
    }
    if (request.method === 'OPTIONS') return response.writeHead(204, CORS).end()
    if (request.url === '/login') return response.writeHead(204, CORS).end()
    if (request.method !== 'PATCH' || request.url !== '/api/todos/1') return response.writeHead(404, CORS).end()
    if (this.#outage) {
      this.failures++
      return response.writeHead(this.#outage.status, { ...CORS, ...this.#outage.headers }).end(this.#outage.text)
    }
    const fields = await json(request)
    const key = request.headers['idempotency-key']
    this.keys.push(key)
    if (!this.#answers.has(key)) this.#answers.set(key, this.#apply(fields))
    const { status, text } = this.#answers.get(key)
    const send = () => response.writeHead(status, CORS).end(text)
    if (this.#held) this.#held.push(send)
    else send()
  }

  #apply(fields) {
    if (fields.title?.includes('!')) return { status: 422, text: 'No shouting' }
    this.applied.push(fields)
    return { status: 200, text: JSON.stringify({ id: '1', ...fields }) }
  }
}
