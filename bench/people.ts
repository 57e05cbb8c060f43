// Made-up users. User n is the same in every run, and in every service.

const words = (text: string): string[] => text.trim().split(/\s+/)

const FIRST_NAMES = words(`
  Aaliyah Adrian Ahmed Aiko Alice Amara Andrea Anika Arjun Astrid Beatriz Benjamin Bianca Boris Bruno Camila Carlos
  Charlotte Chloe Connor Dacia Daniel Darius Diego Dmitri Elena Elias Emily Enzo Esther Farah Felix Fiona Florian Freya
  Gabriel George Giulia Grace Gustav Hana Harper Hassan Helena Henry Hugo Ibrahim Ines Ingrid Isabel Ivan Jacob James
  Javier Jessica Jonas Julia Kamal Karin Kenji Kiran Kofi Laura Leila Leon Liam Lucas Magnus Maria Mateo Maya Mehmet
  Michael Mohammed Nadia Naomi Nikolai Noah Nora Oliver Omar Oscar Pablo Pallavi Petra Priya Quentin Rafael Rania
  Robert Rosa Samuel Sara Sofia Stefan Tariq Thomas Valentina William Yuki`)

const LAST_NAMES = words(`
  Abbott Adeyemi Ahmed Alvarez Andersen Baker Bauer Becker Bianchi Brown Campbell Castro Chen Clark Cohen Costa Davis
  Demir Diaz Dubois Edwards Eriksson Evans Fernandez Fischer Garcia Gomez Green Gupta Hall Hansen Hernandez Hoffmann
  Huang Ito Ivanov Jackson Jensen Johnson Jones Kaya Keller Khan Kim Kowalski Kumar Larsen Laurent Lee Lewis Lopez
  Martin Mendes Meyer Miller Moore Moreau Murphy Nakamura Nguyen Nielsen Novak Okafor Olsen Ortiz Park Patel Perez
  Petrov Popescu Quinn Ramirez Reyes Ricci Roberts Rossi Santos Sato Schmidt Sharma Silva Singh Smith Suzuki Tanaka
  Taylor Thompson Torres Tran Usman Vargas Wagner Walker Wang Weber White Williams Wilson Yilmaz Zhang`)

const DOMAINS = ['example.com', 'example.org', 'mail.example.net']
const FIRST_SIGN_UP = Date.UTC(2020, 0, 1)

/** A number below `range` that looks random, and is fixed by `seed`. */
function scatter(seed: number, range: number): number {
  const mixed = Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d)
  return (Math.imul(mixed ^ (mixed >>> 13), 0x297a2d39) >>> 4) % range
}

export interface Person {
  id: number
  login: string
  email: string
  full_name: string
  phone: string
  user_tags: string
  created_at: string
}

export function person(id: number): Person {
  const [first, last] = [FIRST_NAMES[scatter(id, FIRST_NAMES.length)], LAST_NAMES[scatter(~id, LAST_NAMES.length)]]
  const handle = `${first}.${last}${id}`.toLowerCase()
  return {
    id,
    login: handle,
    email: `${handle}@${DOMAINS[id % DOMAINS.length]}`,
    full_name: `${first} ${last}`,
    phone: `+1555${String(id).padStart(7, '0')}`,
    user_tags: [id % 2 ? 'trial' : 'member', `team-${id >> 5}`].join(','),
    created_at: new Date(FIRST_SIGN_UP + id * 60_000).toISOString(),
  }
}

export function* inThousands(count: number): Generator<Person[]> {
  for (let done = 0; done < count; done += 1000) {
    yield Array.from({ length: Math.min(1000, count - done) }, (_, index) => person(done + index + 1))
  }
}

/** The starts that are searched for: of a name, which 1 user in 100 shares, and of an e-mail, which 1 in 10,000 does. */
const PREFIXES = {
  name: ({ full_name }: Person): string => full_name.slice(0, 4),
  email: ({ email }: Person): string => email.slice(0, email.search(/\d/)),
}

/** For one kind of prefix: the nth to search for, and how many of `count` users have it. */
export function prefixesAmong(
  count: number,
  kind: keyof typeof PREFIXES,
): (n: number) => { prefix: string; total: number } {
  const counts = new Map<string, number>()
  for (let id = 1; id <= count; id++) {
    const prefix = PREFIXES[kind](person(id))
    counts.set(prefix, (counts.get(prefix) ?? 0) + 1)
  }
  return (n) => {
    const prefix = PREFIXES[kind](someoneAmong(count, n))
    return { prefix, total: counts.get(prefix) ?? 0 }
  }
}

export const someoneAmong = (count: number, n: number): Person => person(scatter(n, count) + 1)
