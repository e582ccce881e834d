/// <reference lib="dom" />
/**
 * What survives a reload, in IndexedDB, which takes files and large tokens. Where the browser
 * refuses (some private windows, a full disk) the page works all the same, and forgets.
 */

const STORE = "session";

function settled<Value>(request: IDBRequest<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    request.onsuccess = (): void => resolve(request.result);
    request.onerror = (): void => reject(request.error);
  });
}

let database: Promise<IDBDatabase> | undefined;

function open(): Promise<IDBDatabase> {
  const request = indexedDB.open("sparsefit", 1);
  request.onupgradeneeded = (): unknown => request.result.createObjectStore(STORE);
  return settled(request);
}

async function using<Value>(
  mode: IDBTransactionMode,
  act: (store: IDBObjectStore) => IDBRequest<Value>,
): Promise<Value | undefined> {
  try {
    const transaction = (await (database ??= open())).transaction(STORE, mode);
    const request = act(transaction.objectStore(STORE));
    // Left to commit by itself, a write is lost to a reload that follows at once.
    transaction.commit();
    return await settled(request);
  } catch {
    return undefined;
  }
}

type Key = "source" | "form" | "fit";

export function load<Value>(key: Key): Promise<Value | undefined> {
  return using<Value>("readonly", (store) => store.get(key));
}

export async function save(key: Key, value: unknown): Promise<void> {
  await using("readwrite", (store) => store.put(value, key));
}

export async function forget(): Promise<void> {
  await using("readwrite", (store) => store.clear());
}
