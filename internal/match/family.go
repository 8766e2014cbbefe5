package match

import (
	"subrelay/internal/match/postings"
	"subrelay/internal/match/where"
)

// worthSifting is the fewest conditions that are sooner looked up than tried.
const worthSifting = 4

// SiftingSteps returns how many may be spent on finding the few of so many conditions that
// are worth a try, beyond an IP's free steps: what merely going through them all would take.
// It reports false if they are too few to be worth that.
func SiftingSteps(conditions int) (steps int, worth bool) {
	return 2 * conditions, conditions >= worthSifting
}

// families is the entries of an index that have conditions.
type families[T Sponsor] struct {
	byName     map[familyName]*family[T]
	last       uint64                    // scope
	members    postings.Table[*Entry[T]] // by scope
	conditions where.Index[*Entry[T]]
}

type familyName struct {
	name string
	keys uint64
}

// family is the routes that differ only in their conditions.
type family[T Sponsor] struct {
	name  familyName
	scope uint64
	form  func(*Candidate) *Form
	entry Entry[T]
}

// member is an entry's place in a family.
type member[T Sponsor] struct {
	family  *family[T]
	posting postings.Posting[*Entry[T]]
	filing  where.Filing[*Entry[T]]
}

func (x *Index[T]) enrol(e *Entry[T], r *Route) {
	all, name := &x.families, familyName{r.Family, digest(r.Keys, x.seed)}
	f := all.byName[name]
	if f == nil {
		all.last++
		f = &family[T]{name: name, scope: all.last, form: r.Form}
		f.entry.family = f
		x.file(&f.entry, r.Keys)
		if all.byName == nil {
			all.byName = map[familyName]*family[T]{}
		}
		all.byName[name] = f
	}
	m := &member[T]{family: f, filing: all.conditions.Add(f.scope, r.Condition, e)}
	all.members.Add(&m.posting, f.scope, e)
	e.members = append(e.members, m)
}

func (x *Index[T]) dismiss(m *member[T]) {
	all, f := &x.families, m.family
	all.conditions.Remove(m.filing)
	if all.members.Remove(&m.posting); all.members.Len(f.scope) == 0 {
		x.Remove(&f.entry)
		delete(all.byName, f.name)
	}
}

// find appends the members whose conditions a candidate may meet: all of them, if
// telling would take too many steps.
func (all *families[T]) find(dst []*Entry[T], f *family[T], c *Candidate) []*Entry[T] {
	if steps, worth := SiftingSteps(all.members.Len(f.scope)); worth && c != nil {
		found := dst
		if c.sift(all.members.First(f.scope).Value, steps, f.form, func(d *where.Document, b where.Budget) {
			found, _ = all.conditions.Find(dst, f.scope, d, b)
		}) {
			return found
		}
	}
	return all.members.Append(dst, f.scope)
}
